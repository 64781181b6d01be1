// Reports and plans ride as user data in the standard consumer protocol, so Kafka's own tools can show the group.
import type { GroupMemberAssignment } from 'kafkajs';
import { AssignerProtocol, type Joined } from './kafkajs.js';
import { planOf, type Plan, type Report } from './plan.js';

const { MemberMetadata, MemberAssignment } = AssignerProtocol;

const pack = (value: Report | Plan): Buffer => Buffer.from(JSON.stringify(value));
const unpack = (decoded: { userData: Buffer } | null): unknown => JSON.parse(String(decoded?.userData));

export function protocolsOf(topic: string, report: Report): { name: string; metadata: Buffer }[] {
  return [
    { name: 'sidetone', metadata: MemberMetadata.encode({ version: 0, topics: [topic], userData: pack(report) }) },
  ];
}

/** The leader's part. Every member is handed the whole plan. */
export function assignmentsOf(topic: string, count: number, joined: Joined, now: number): GroupMemberAssignment[] {
  const reports = joined.members.map(({ memberId, memberMetadata }) => ({
    ...(unpack(MemberMetadata.decode(memberMetadata)) as Report),
    id: memberId,
  }));
  const plan = planOf(reports, count, joined.generationId, now);
  const userData = pack(plan);
  return reports.map(({ id }) => {
    const assignment = { [topic]: plan.owners.flatMap((owner, partition) => (owner.id === id ? [partition] : [])) };
    return { memberId: id, memberAssignment: MemberAssignment.encode({ version: 0, assignment, userData }) };
  });
}

export const planIn = (memberAssignment: Buffer): Plan => unpack(MemberAssignment.decode(memberAssignment)) as Plan;
