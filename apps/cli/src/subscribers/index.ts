export { registerSubscribers } from './command.js';
export { provisionNewSubscriber, type Subscriber } from './provisioning-client.js';
