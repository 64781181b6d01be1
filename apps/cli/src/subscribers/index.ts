export { registerSubscribers } from './command.js';
export { provisionSubscriber, type Subscriber } from './provisioning-client.js';
