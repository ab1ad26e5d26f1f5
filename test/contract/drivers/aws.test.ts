import { startAwsStandIn } from '../../stand-ins/aws.js';
import { awsContract } from './aws-contract.js';

awsContract('the stand-in', startAwsStandIn);
