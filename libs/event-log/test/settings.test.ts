import { describe, expect, it } from '@jest/globals';
import { loadSettings } from '@sidetone/platform';

const kafkaOf = (variables: Record<string, string>) => {
  const env = Object.entries(variables).map(([name, value]) => [`SIDETONE_EVENT_LOG_KAFKA_${name}`, value]);
  return loadSettings({ env: Object.fromEntries(env) }).eventLog.kafka;
};

describe('the Kafka settings', () => {
  it('are read as Kafka users write them', () => {
    const login = { SASL_MECHANISM: 'SCRAM-SHA-512', SASL_USERNAME: 'tas', SASL_PASSWORD: '0123' };
    expect(kafkaOf({ BROKERS: 'kafka-0.example.org:9092, [::1]:9093', TLS_ENABLED: 'true', ...login })).toMatchObject({
      brokers: [
        { host: 'kafka-0.example.org', port: 9092 },
        { host: '::1', port: 9093 },
      ],
      tls: { enabled: true },
      sasl: { mechanism: 'scram-sha-512', password: '0123' },
    });
  });

  it.each([
    [{ BROKERS: 'kafka.example.org' }, /brokers.*must be host:port/],
    [{ TOPIC_PREFIX: 'a/b' }, /topicPrefix.*letters, digits/],
    [{ SASL_USERNAME: 'tas' }, /sasl.*all of mechanism, username and password/],
    [{ TLS_CERT: 'tas.pem' }, /tls.*both cert and key/],
  ])('refuse %j', (variables, message) => {
    expect(() => kafkaOf(variables)).toThrow(message);
  });
});
