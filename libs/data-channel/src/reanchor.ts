// An MF's state is sockets and keys, and cannot move. When one is lost, its lines start again at another.
import { reoffer, type CallDialog, type Decision } from '@sidetone/call';
import { dc1, MediaProxy, MediaResourceType, type dc2 } from '@sidetone/contracts';
import { Ends, knowsOnlyOldEnd } from './ends.js';
import { channelsOf, isProxied, remainingContext, wantedContext } from './media-context.js';
import { rulingOn, type Session } from './session.js';
import type { DcSession } from './state.js';

function urlRequest({ lines }: DcSession): dc1.MediaInstructions[] {
  return lines
    .filter(({ facing }) => facing.length === 1)
    .map(({ mediaId, specification }) => ({
      mediaId,
      mediaResourceType: MediaResourceType.DC,
      mediaInstruction: dc1.MediaInstruction.UPDATE_MEDIA,
      dcMediaSpecification: { ...specification, replaceHttpUrls: [] },
    }));
}

/** A proxy keeps its far ends. Where the MF ends DTLS it offers afresh, and learns the far end from the answer. */
function startedAgain(media: dc2.MediaInfo, { instructions }: DcSession): dc2.MediaInfo {
  if (media.dcMedia?.mediaProxyConfig !== MediaProxy.HTTP_PROXY) return media;
  const urls = instructions.find(({ mediaId }) => mediaId === media.mediaId)?.dcMediaSpecification?.replaceHttpUrls;
  const dcMedia = { ...media.dcMedia, remoteDcEndpoint: undefined, replaceHttpUrl: urls ?? [] };
  return { ...media, remoteMbEndpoint: undefined, dcMedia };
}

/** Takes the next step: URLs from the DCSF, a context from an MF, and then new offers to the parties. */
export function advanceReanchoring(decision: Decision, session: Session): void {
  const { lost, step, failure } = session.state;
  if (!lost || session.isWaiting) return;
  if (step === 'none' && session.state.requested) {
    session.reissueUrls(urlRequest(session.state));
  } else if (step === 'urls' && !failure) {
    const { state } = session;
    const terminations = remainingContext(state).terminations.map(({ terminationId, medias }) => ({
      terminationId,
      medias: medias.map((media) => startedAgain(media, state)),
    }));
    session.release();
    session.reserve({ terminations }, true);
  } else if (step === 'none' || step === 'urls' || step === 'relocation') {
    if (failure) {
      session.closeLines(({ facing }) => facing.length > 0, rulingOn(failure));
      session.release();
    }
    decision.emit({ $case: 'reanchoringEnded', value: { sessionId: session.id } });
    reoffer(decision);
  }
}

/** `reoffer` does not pass on a new tls-id alone, so later SDP must not either. */
function aliasTlsIds(decision: Decision, session: Session, ends: Ends, answerer: CallDialog, peer: CallDialog): void {
  const shown = channelsOf(peer.negotiation.local);
  for (const line of session.state.lines.filter(({ facing }) => facing.length !== 1)) {
    const [now, before] = [ends.of(line, answerer.party), shown.get(line.mediaId)];
    if (!now?.tlsId || !before?.tlsId || now.tlsId === before.tlsId) continue;
    if (now.fingerprints.join() !== before.fingerprints.join()) continue;
    const value = { sessionId: session.id, mediaId: line.mediaId, tlsId: now.tlsId, shownAs: before.tlsId };
    decision.emit({ $case: 'tlsIdAliased', value });
  }
}

/** The answer to an offer of the TAS's own. The other party has not spoken, so the MF hears nothing new of it. */
export function onOwnAnswer(decision: Decision, session: Session, answerer: CallDialog, peer: CallDialog): void {
  const ends = new Ends(answerer, peer);
  session.closeLines((line) => !ends.accept(line), { reason: 'a party did not keep it', clause: 'RFC 3264 8.2' });
  aliasTlsIds(decision, session, ends, answerer, peer);
  const wanted = wantedContext(session.state, (line, party) => {
    if (party !== answerer.party && !isProxied(line)) return 'unchanged';
    if (knowsOnlyOldEnd(session.state, line, answerer)) return 'unchanged';
    const channel = ends.of(line, party);
    return channel && { channel, role: 'answer' };
  });
  session.reserve(wanted, false);
}
