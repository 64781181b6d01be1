import { BdcUsedBy, dc1 } from '@sidetone/contracts';
import * as fc from 'fast-check';
import { decideMedia, DEFAULT_POLICY, NEW_SESSION } from '../src/policy/index.js';
import { audio, change, establish, event, EventType, line, REMOTE, SERVED } from './notifications.js';

const { SENDER, RECEIVER, UNSPECIFIED } = BdcUsedBy;
const urlOf = ({ streamId }) => `http://dcsf/${streamId}/`;

const summary = ({ mediaId, mediaInstruction, dcMediaSpecification: spec }) =>
  [mediaId || 'new', mediaInstruction, spec?.mediaProxyConfig, spec?.streams.map((s) => s.streamId), spec?.bdcUsedBy]
    .join(' ')
    .replace(/MEDIA_INSTRUCTION_|MEDIA_PROXY_|BDC_USED_BY_(UNSPECIFIED)?/g, '')
    .trim();

function session(settings = {}) {
  let memory = NEW_SESSION;
  return (notification) => {
    const decision = decideMedia(notification, { ...DEFAULT_POLICY, ...settings }, urlOf, memory);
    memory = decision.memory;
    return decision.acknowledgement.mediaInstructionSet.map(summary);
  };
}

const NEW_LOCAL = 'new ORIGINATE_MEDIA HTTP_PROXY 0,10';
const NEW_REMOTE = 'new ORIGINATE_MEDIA HTTP_PROXY 100,110 RECEIVER';

describe("the served user's offer (TS 24.186 9.3.2.2.1)", () => {
  const offer = establish(SERVED, audio, line('a', [0, 10]), line('b', [100, 110]));

  it('ends the local line, anchors the sender line and adds the receiver line', () => {
    expect(session()(offer)).toEqual([
      'a TERMINATE_MEDIA HTTP_PROXY 0,10',
      'b TERMINATE_AND_ORIGINATE_MEDIA UDP_PROXY 100,110 SENDER',
      NEW_REMOTE,
    ]);
  });

  it('gives a URL to each proxied HTTP stream and to no other', () => {
    const { mediaInstructionSet } = decideMedia(offer, DEFAULT_POLICY, urlOf).acknowledgement;
    expect(mediaInstructionSet.map((i) => i.dcMediaSpecification.replaceHttpUrls.map((u) => u.replaceHttpUrl))).toEqual(
      [['http://dcsf/0/', 'http://dcsf/10/'], [], ['http://dcsf/100/', 'http://dcsf/110/']],
    );
  });

  it('leaves the sender line alone when anchoring is off', () => {
    expect(session({ anchorRemoteBootstrap: false })(offer)).toEqual(['a TERMINATE_MEDIA HTTP_PROXY 0,10', NEW_REMOTE]);
  });

  it('accepts only the local streams of a mixed line, each once', () => {
    expect(session()(establish(SERVED, line('a', [0, 0, 100, 1000])))).toEqual([
      'a TERMINATE_MEDIA HTTP_PROXY 0',
      NEW_REMOTE,
    ]);
  });

  it('adds nothing to an offer without a bootstrap line', () => {
    expect(session()(establish(SERVED, audio, line('a', [1000])))).toEqual([]);
  });
});

describe("the remote party's offer (TS 24.186 9.3.3.2.1)", () => {
  const offer = establish(REMOTE, audio, line('a', [100, 110], SENDER), line('b', [100, 110], RECEIVER));

  it('ends the sender line, anchors the receiver line and adds the local line', () => {
    expect(session()(offer)).toEqual([
      'a TERMINATE_MEDIA HTTP_PROXY 100,110 SENDER',
      'b TERMINATE_AND_ORIGINATE_MEDIA UDP_PROXY 100,110 RECEIVER',
      NEW_LOCAL,
    ]);
    expect(session({ anchorRemoteBootstrap: false })(offer)).toEqual([
      'a TERMINATE_MEDIA HTTP_PROXY 100,110 SENDER',
      NEW_LOCAL,
    ]);
  });

  it("takes an unmarked line for the sender's and rejects a local one", () => {
    expect(session()(establish(REMOTE, line('a', [0, 10]), line('b', [0, 100])))).toEqual([
      'a REJECT_MEDIA',
      'b TERMINATE_MEDIA HTTP_PROXY 100 SENDER',
      NEW_LOCAL,
    ]);
  });

  it('adds the local line to a plain call, unless that is turned off, and only at its start', () => {
    expect(session()(establish(REMOTE, audio))).toEqual([NEW_LOCAL]);
    expect(session({ offerLocalBootstrap: false })(establish(REMOTE, audio))).toEqual([]);
    expect(session()(change(REMOTE, audio, line('a', [1000])))).toEqual([]);
  });
});

describe('over a session', () => {
  const upgrade = change(REMOTE, line('a', [100], SENDER));
  const ended = 'a TERMINATE_MEDIA HTTP_PROXY 100 SENDER';

  it('originates no line that the party has, whoever offered it', () => {
    const callee = session();
    callee(establish(REMOTE, audio));
    expect(callee(upgrade)).toEqual([ended]);

    const caller = session();
    caller(establish(SERVED, line('l', [0])));
    expect(caller(upgrade)).toEqual([ended]);
  });

  it.each([EventType.MEDIA_CHANGE_FAILURE, EventType.MEDIA_CHANGE_CANCEL])('forgets a change after %s', (outcome) => {
    const notify = session();
    notify(change(REMOTE, line('first', [100], SENDER)));
    expect(notify(event(outcome))).toEqual([]);
    expect(notify(upgrade)).toEqual([ended, NEW_LOCAL]);
  });

  it('keeps what earlier requests set up when a later change fails', () => {
    const notify = session();
    notify(upgrade);
    notify(change(REMOTE, line('b', [1000])));
    notify(event(EventType.MEDIA_CHANGE_FAILURE));
    expect(notify(upgrade)).toEqual([ended]);
  });

  it('takes the same offer after a success for a new one', () => {
    const notify = session();
    notify(upgrade);
    notify(event(EventType.MEDIA_CHANGE_SUCCESS));
    expect(notify(upgrade)).toEqual([ended]);
  });

  const lines = fc.array(
    fc.tuple(fc.subarray([0, 10, 100, 110, 1000]), fc.constantFrom(SENDER, RECEIVER, UNSPECIFIED)),
  );
  const offers = fc.array(fc.tuple(fc.constantFrom(SERVED, REMOTE), lines, fc.boolean()), { maxLength: 6 }).map((all) =>
    all.map(([from, media, confirmed], n) => ({
      request: (n === 0 ? establish : change)(from, ...media.map(([ids, by], m) => line(`${n}.${m}`, ids, by))),
      confirmed,
    })),
  );

  it('answers a repeat alike, originates each line at most once, and never lets stream 0 or 10 travel on', () => {
    fc.assert(
      fc.property(offers, (all) => {
        const notify = session();
        const given = all.flatMap(({ request, confirmed }) => {
          const first = notify(request);
          expect(notify(request)).toEqual(first);
          if (confirmed) notify(event(dc1.EventType.MEDIA_CHANGE_SUCCESS));
          for (const { mediaId, dcMediaSpec } of request.mediaInfoList) {
            if (dcMediaSpec.streams.some((stream) => stream.streamId <= 10)) {
              expect(first.filter((text) => text.startsWith(`${mediaId} `))).toHaveLength(1);
            }
          }
          return first;
        });
        expect(given.filter((text) => text === NEW_LOCAL).length).toBeLessThan(2);
        expect(given.filter((text) => text === NEW_REMOTE).length).toBeLessThan(2);
      }),
      { seed: 24186 },
    );
  });
});
