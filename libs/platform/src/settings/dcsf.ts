import type { z } from 'zod';
import type { Address } from '../address.js';
import { address, listen, port, section } from './fields.js';
import type { HttpSettings, Listener, Site } from './fields.js';

export interface DcsfSettings extends HttpSettings {
  readonly dc1: Listener;
  /** `address` is where the MF reaches this listener. */
  readonly mdc1: Listener & { readonly address: Address };
}

export const dcsfSettings = (site: Site): z.ZodType<DcsfSettings> =>
  section({
    httpListen: listen,
    httpPort: port(8083, site),
    dc1: section({ listen, port: port(8085, site) }),
    mdc1: section({ listen, port: port(8087, site), address: address(site.mdc1) }),
  });
