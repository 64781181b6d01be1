// Lists the applications on offer and starts the one that is chosen.
const notice = document.querySelector('[role=status]');
let requests = 0;

/** The GSMA terminal downloads applications itself, and lends its list to this page through a bridge. */
function askTerminal(name, params) {
  return new Promise((resolve) => {
    const callback = `terminalAnswer${requests++}`;
    window[callback] = (answer) => resolve(JSON.parse(answer).data);
    const data = JSON.stringify({ event: 'BootstrapEvent', function: name, params });
    window._dsbridge.call('async', JSON.stringify({ data, _dscbstub: callback }));
  });
}

const host = window._dsbridge
  ? {
      list: () => askTerminal('getMiniAppListInfo', { beginIndex: 0, appNum: 100 }),
      start: (appid) => askTerminal('startApp', { appType: 'miniapp', extra: appid }),
    }
  : {
      list: () => fetch('applicationlist').then((response) => response.json()),
      start: (appid) => location.assign(`applications/${encodeURIComponent(appid)}/index.html`),
    };

host.list().then(
  ({ applications }) => {
    notice.textContent = applications.length > 0 ? '' : 'No applications are on offer.';
    for (const { appid, appName } of applications) {
      const button = document.querySelector('nav').appendChild(document.createElement('button'));
      button.textContent = appName;
      button.addEventListener('click', () => host.start(appid));
    }
  },
  () => (notice.textContent = 'The list of applications could not be loaded.'),
);
