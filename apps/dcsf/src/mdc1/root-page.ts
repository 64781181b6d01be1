import type { Application } from '../repository/application.js';

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Links are relative, so that they stay on the stream that the page came by. */
function itemOf({ appId, version, listing }: Application): string {
  const id = encodeURIComponent(appId);
  const open = `<a href="applications/${id}/index.html">${escape(listing.appName)}</a>`;
  return `<li>${open} <small>${escape(version)} <a href="applications?appid=${id}" download="${id}.zip">zip</a></small></li>`;
}

export function rootPage(applications: readonly Application[]): string {
  const items = applications.map(itemOf).join('\n');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Applications</title>
<style>body { font: 1.1rem/2.2 system-ui, sans-serif; }</style>
<h1>Applications</h1>
${items ? `<ul>\n${items}\n</ul>` : '<p>No applications are on offer.</p>'}
</html>
`;
}
