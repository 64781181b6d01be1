import { BdcUsedBy, dc1, MediaResourceType } from '@sidetone/contracts';

export const { EventType } = dc1;
export const SERVED = dc1.EventInitiator.SERVED_IMS_SUBSCRIBER;
export const REMOTE = dc1.EventInitiator.REMOTE_IMS_SUBSCRIBER;

export const audio = dc1.MediaInfo.fromPartial({ mediaId: 'audio', mediaType: MediaResourceType.AUDIO });

export const line = (mediaId, ids, bdcUsedBy = BdcUsedBy.UNSPECIFIED) =>
  dc1.MediaInfo.fromPartial({
    mediaId,
    mediaType: MediaResourceType.DC,
    dcMediaSpec: {
      bdcUsedBy,
      streams: ids.map((streamId) => ({ streamId, subprotocol: streamId < 1000 ? 'http' : '' })),
    },
  });

export const event = (eventType, eventInitiator = SERVED, mediaInfoList = [], sessionId = 's1') =>
  dc1.SessionEventNotification.fromPartial({ eventType, eventInitiator, mediaInfoList, sessionId });

export const establish = (from, ...media) => event(EventType.SESSION_ESTABLISHMENT_REQUEST, from, media);
export const change = (from, ...media) => event(EventType.MEDIA_CHANGE_REQUEST, from, media);
