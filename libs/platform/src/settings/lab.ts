import type { z } from 'zod';
import type { Address } from '../address.js';
import { address, listen, listenList, port, section } from './fields.js';
import type { HttpSettings, SipListener, Site } from './fields.js';

export interface LabSettings extends HttpSettings {
  /** For handsets and softphones. */
  readonly sip: SipListener;
  /** The TAS's ISC listener. */
  readonly tas: Address;
}

export const labSettings = (site: Site): z.ZodType<LabSettings> =>
  section({
    sip: section({ listen: listenList, port: port(5060, site) }),
    httpListen: listen,
    httpPort: port(8088, site),
    tas: address(site.isc),
  });
