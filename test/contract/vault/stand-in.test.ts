import { startVaultStandIn } from '../../stand-ins/vault/index.js';
import { vaultContract } from './vault-contract.js';

vaultContract('the stand-in', startVaultStandIn);
