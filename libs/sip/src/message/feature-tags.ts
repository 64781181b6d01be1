import { percentDecode, unquote, type Parameters } from './syntax.js';

/** TS 24.173 5.1. */
export const MMTEL_ICSI: string = 'urn:urn-7:3gpp-service.ims.icsi.mmtel';

/** As written in Contact, Accept-Contact and Feature-Caps. */
export const MMTEL_FEATURE_TAG: string = `+g.3gpp.icsi-ref="${encodeURIComponent(MMTEL_ICSI)}"`;

/** TS 24.186 9.2.1.1. */
export const DATA_CHANNEL_FEATURE_TAG: string = '+sip.app-subtype="webrtc-datachannel"';

/** The values of a feature tag (RFC 3840 section 9), in lower case and unescaped. */
export function featureValues(parameters: Parameters, tag: string): string[] {
  const list = unquote(parameters.get(tag) ?? '');
  return list ? list.split(',').map((value) => percentDecode(value.trim()).toLowerCase()) : [];
}

/** A subclass of the ICSI counts as the ICSI (TS 24.173 5.2, note 2). */
export const namesMmtel = (parameters: Parameters): boolean =>
  featureValues(parameters, '+g.3gpp.icsi-ref').some((icsi) => `${icsi}.`.startsWith(`${MMTEL_ICSI}.`));

export const namesDataChannel = (parameters: Parameters): boolean =>
  featureValues(parameters, '+sip.app-subtype').includes('webrtc-datachannel');
