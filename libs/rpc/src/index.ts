export { RpcClient, type RpcClientOptions, type RpcFailure, type RpcResult } from './client.js';
export { MAX_IN_FLIGHT, MAX_ITEM_BYTES, type ExchangeDefinition } from './exchange.js';
export { RpcProblem, serveRpc, type RpcServer, type RpcServerOptions } from './server.js';
