import type { z } from 'zod';
import { listen, port, portRange, section } from './fields.js';
import type { HttpSettings, Listener, PortRange, Site } from './fields.js';

export interface MfSettings extends HttpSettings {
  readonly dc2: Listener;
  readonly media: {
    readonly listen: string;
    /** Absent leaves the choice of ports to the system. */
    readonly ports?: PortRange;
  };
}

export const mfSettings = (site: Site): z.ZodType<MfSettings> =>
  section({
    httpListen: listen,
    httpPort: port(8084, site),
    dc2: section({ listen, port: port(8086, site) }),
    media: section({ listen, ports: portRange(site).optional() }),
  });
