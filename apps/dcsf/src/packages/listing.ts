import { z } from 'zod';

/** How an application appears in the list that a UE downloads, under the names that the list has. */
export interface Listing {
  appName: string;
  appIcon?: string;
  phase: 'PRECALL' | 'INCALL';
  'qos-hint': string;
  autoload: boolean;
  autolaunch: boolean;
  ifWorkWithoutPeerDC: boolean;
  /** 1 for audio calls, 2 for video calls, 3 for both. */
  supportScene: 1 | 2 | 3;
}

type ListingFields = { [field in keyof Listing]-?: z.ZodOptional<z.ZodType<NonNullable<Listing[field]>>> };

export const LISTING_FIELDS: ListingFields = {
  appName: z.string().trim().min(1).max(200).optional(),
  appIcon: z.string().max(65_536).optional(),
  phase: z.enum(['PRECALL', 'INCALL']).optional(),
  // A terminal copies this into SDP.
  'qos-hint': z
    .string()
    .regex(/^[\w=;.,:/ -]{1,200}$/, 'expected the form loss=0.01;latency=150')
    .optional(),
  autoload: z.boolean().optional(),
  autolaunch: z.boolean().optional(),
  ifWorkWithoutPeerDC: z.boolean().optional(),
  supportScene: z.literal([1, 2, 3]).optional(),
};

/** A terminal discards the whole list if one entry lacks a name, a phase or a QoS hint. */
export function completeListing(appId: string, given: Partial<Listing>): Listing {
  return {
    appName: appId,
    phase: 'INCALL',
    'qos-hint': 'loss=0.0002;latency=600',
    autoload: false,
    autolaunch: false,
    ifWorkWithoutPeerDC: true,
    supportScene: 3,
    ...given,
  };
}
