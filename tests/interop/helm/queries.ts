import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { CHART } from './release.js';

export const ALERTS = join(CHART, 'monitoring/alerts.yaml');

export const alertRules = () => parse(readFileSync(ALERTS, 'utf8')).groups.flatMap(({ rules }) => rules);

export function dashboardQueries(): string[] {
  const { panels } = JSON.parse(readFileSync(join(CHART, 'monitoring/dashboard.json'), 'utf8'));
  return panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
}

export const queries = (): string[] => [...alertRules().map(({ expr }) => expr), ...dashboardQueries()];

/** The words of a PromQL query that are no label, function, operator or number. */
export function selectorsIn(query: string): string[] {
  const bare = query.replace(/\{[^}]*\}|\[[^\]]*\]|\b(by|on|without) \([^)]*\)|\b(and|or|unless)\b/g, ' ');
  return bare.match(/\b[a-z_]\w*\b(?!\s*\()/g) ?? [];
}
