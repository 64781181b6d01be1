import type { ChannelOptions, MethodDefinition } from '@grpc/grpc-js';

/** Encoded size of one request or response. */
export const MAX_ITEM_BYTES: number = 1024 * 1024;
/** Requests that await their response, on one stream. */
export const MAX_IN_FLIGHT: number = 4096;
/** Numbers a response that answers no request. A client that expects none ignores it. */
export const NOTICE_ID: number = 0;

interface Codec<Message> {
  encode(message: Message): { finish(): Uint8Array };
  decode(bytes: Uint8Array): Message;
}

export interface RequestFrame<Request> {
  items: { id: number; request: Request | undefined }[];
}

export interface ResponseFrame<Response> {
  items: { id: number; response: Response | undefined }[];
}

/** A generated service whose one method, `Exchange`, streams numbered requests one way and responses the other. */
export interface ExchangeDefinition<Request, Response> {
  readonly fullName: string;
  readonly methods: {
    readonly exchange: {
      readonly name: string;
      readonly requestType: Codec<RequestFrame<Request>>;
      readonly responseType: Codec<ResponseFrame<Response>>;
    };
  };
}

export const CHANNEL_OPTIONS: ChannelOptions = {
  'grpc.enable_channelz': 0,
  // A peer that vanished without closing its socket is noticed within the sum of these.
  'grpc.keepalive_time_ms': 5000,
  'grpc.keepalive_timeout_ms': 5000,
};

const asIs = (bytes: Buffer): Buffer => bytes;

/** grpc-js sees only bytes, so that an item which cannot be encoded fails alone and not with its whole stream. */
export function methodOf<Request, Response>({
  fullName,
  methods,
}: ExchangeDefinition<Request, Response>): MethodDefinition<Buffer, Buffer> {
  return {
    path: `/${fullName}/${methods.exchange.name}`,
    requestStream: true,
    responseStream: true,
    requestSerialize: asIs,
    requestDeserialize: asIs,
    responseSerialize: asIs,
    responseDeserialize: asIs,
  };
}

/** Encodes a frame of one item. Protobuf reads frames laid end to end as one frame with all their items. */
export function encodeItem<Frame>(codec: Codec<Frame>, frame: Frame): Uint8Array {
  const bytes = codec.encode(frame).finish();
  if (bytes.length > MAX_ITEM_BYTES)
    throw new RangeError(`a message of ${bytes.length} bytes is above the 1 MiB limit`);
  return bytes;
}
