import { storeContract } from '../contract/store/store-contract.js';
import { startNats, startRedis, startSqs } from '../rig/queues.js';

storeContract('Redis over TLS', { shared: true, remote: true }, () => startRedis({ tls: true }));
storeContract('NATS over TLS', { shared: true, remote: true }, () => startNats({ tls: true }));
storeContract('SQS on moto', { remote: true }, () => startSqs());
storeContract('SQS FIFO on moto', { remote: true }, () => startSqs({ fifo: true }));
