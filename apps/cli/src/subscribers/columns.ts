export type Column = 'identity' | 'aliases' | 'allowed' | 'standalone';

const SPELLINGS: readonly (readonly [Column, RegExp])[] = [
  ['identity', /^((sip|public(user)?|primary|subscriber)?(identity|uri)|impu|subscriber|sip(address)?|user)$/],
  ['aliases', /^(alias(es)?|msisdn|tel(uri)?|(tele)?phone(number)?|number)\d*$/],
  ['allowed', /^((ims)?(datachannels?|dc)(allowed|enabled)?|allowed|allow(datachannels?|dc))$/],
  ['standalone', /^(datachannels?|dc)?standalone(datachannels?|dc)?(allowed|enabled)?$/],
];

/** Case, spaces, punctuation and a remark in brackets make no difference. */
export function columnNamed(heading: string): Column | undefined {
  const name = heading.toLowerCase().replace(/\([^()]*\)|[^a-z0-9]/g, '');
  return SPELLINGS.find(([, spelling]) => spelling.test(name))?.[0];
}

/** An unknown heading that is probably a misspelt one. Ignoring it would switch a service off unnoticed. */
export function looksMisspelt(heading: string): boolean {
  return /data.?cha|chann?el|all?owed|al+ias|stand.?al/i.test(heading);
}
