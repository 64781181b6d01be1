import { PeerAllowList } from '@sidetone/platform';
import { selects, type Release } from './release.js';

/** Each end is a component, or an address outside the cluster. */
export type Flow = [from: string, to: string, protocol: 'TCP' | 'UDP', port: number];

/** What a pod on the host's network is seen as. */
const NODE = '203.0.113.9';

function isPeer(release: Release, end: string, { podSelector, ipBlock }): boolean {
  const pod = release.pod(end);
  if (pod && !pod.spec.hostNetwork) return podSelector !== undefined && selects(podSelector.matchLabels ?? {}, pod);
  return ipBlock !== undefined && new PeerAllowList([ipBlock.cidr]).allows(pod ? NODE : end);
}

/** Whether the release's NetworkPolicies let a connection out of one end and into the other. */
export function permits(release: Release, [from, to, protocol, port]: Flow): boolean {
  const covers = (range) =>
    range.protocol === protocol &&
    (range.port === undefined || (range.port <= port && port <= (range.endPort ?? range.port)));
  // In a rule, a list that is absent or empty stands for everything.
  const some = (list, test) => !list?.length || list.some(test);
  const passes = (own: string, direction: string, side: string, other: string) => {
    const pod = release.pod(own);
    const policies = release
      .all('NetworkPolicy')
      .filter(({ spec }) => pod && selects(spec.podSelector.matchLabels, pod));
    const rules = policies.flatMap(({ spec }) => spec[direction] ?? []);
    const matches = (rule) => some(rule.ports, covers) && some(rule[side], (peer) => isPeer(release, other, peer));
    return policies.length === 0 || rules.some(matches);
  };
  return passes(from, 'egress', 'to', to) && passes(to, 'ingress', 'from', from);
}
