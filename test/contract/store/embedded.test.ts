import { storeContract } from './store-contract.js';

storeContract('embedded', {}, async () => ({ queue: { type: 'embedded', params: {} }, env: {}, stop() {} }));
