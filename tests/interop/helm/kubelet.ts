import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isHook, type Release } from './release.js';

/** The operator's own Secrets: by name, each key's text. */
export type Secrets = Record<string, Record<string, string>>;

export interface Placement {
  /** Stands for the container's `/`. */
  readonly root: string;
  readonly podIps: readonly string[];
  readonly secrets?: Secrets;
  /** Applied to the settings and variables, to put this machine's addresses in place of the cluster's. */
  readonly relocate?: (text: string) => string;
}

/** Does what a kubelet does before it starts a container: fills its volumes, and works out its command and variables. */
export function prepareContainer(release: Release, component: string, placement: Placement) {
  const { root, podIps, secrets = {}, relocate = (text: string) => text } = placement;
  const { containers, volumes } = release.pod(component).spec;
  const [container] = containers;

  const contentsOf = (kind: string, name: string): Record<string, string> => {
    const object = release.find(kind, name);
    // A hook runs before the other objects exist, and its own are gone by the time that they do.
    if (object && isHook(object) === (component === 'migrate')) {
      if (kind === 'ConfigMap') return object.data;
      return Object.fromEntries(Object.entries<string>(object.data).map(([key, value]) => [key, atob(value)]));
    }
    if (kind === 'Secret' && secrets[name]) return secrets[name];
    throw new Error(`${component} needs the ${kind} ${name}, which does not exist when it starts`);
  };
  const secretKey = (name: string, key: string): string => {
    const value = contentsOf('Secret', name)[key];
    if (value === undefined) throw new Error(`The Secret ${name} has no ${key}`);
    return value;
  };

  // A path that is in no volume is left alone, and so leads nowhere.
  const mounted = new RegExp(`(?<=^|\\s)(${container.volumeMounts.map((each) => each.mountPath).join('|')})/`, 'g');
  const place = (text: string) => relocate(text.replace(mounted, `${root}$1/`));
  for (const { name, mountPath } of container.volumeMounts) {
    const { configMap, secret } = volumes.find((volume) => volume.name === name);
    const write = (file: string, text: string) => writeFileSync(join(root, mountPath, file), text);
    mkdirSync(join(root, mountPath), { recursive: true });
    for (const { key, path } of secret?.items ?? []) write(path, secretKey(secret.secretName, key));
    for (const [file, text] of Object.entries(configMap ? contentsOf('ConfigMap', configMap.name) : {})) {
      write(file, place(text));
    }
  }

  const fields = { 'status.podIP': podIps[0], 'status.podIPs': podIps.join(',') };
  const env: Record<string, string> = {};
  for (const { name, value, valueFrom } of container.env ?? []) {
    if (valueFrom?.secretKeyRef) env[name] = secretKey(valueFrom.secretKeyRef.name, valueFrom.secretKeyRef.key);
    else if (valueFrom) env[name] = fields[valueFrom.fieldRef.fieldPath];
    else env[name] = place(value.replace(/\$\((\w+)\)/g, (whole, earlier) => env[earlier] ?? whole));
  }
  const commandLine: string[] = [...container.command, ...container.args].map(place);
  return { container, commandLine, env, file: commandLine[commandLine.indexOf('--config') + 1] };
}
