// The desktop's side of its session bus: a screen saver that browsers can hold off, and the media keys (MPRIS).

import { promisify } from 'node:util';
import dbus from '@homebridge/dbus-native';

const SCREEN_SAVER = 'org.freedesktop.ScreenSaver';
const MPRIS = 'org.mpris.MediaPlayer2';

export async function joinSessionBus(busAddress) {
  const bus = dbus.sessionBus({ busAddress });
  const invoke = promisify(bus.invoke.bind(bus));
  /** The reason for each hold on the screen saver, by its cookie. */
  const holds = new Map();
  let cookies = 0;
  const screenSaver = {
    Inhibit(_, reason) {
      holds.set(++cookies, reason);
      return cookies;
    },
    UnInhibit: (cookie) => void holds.delete(cookie),
  };
  for (const path of ['/ScreenSaver', '/org/freedesktop/ScreenSaver']) {
    bus.exportInterface(screenSaver, path, { name: SCREEN_SAVER, methods: { Inhibit: ['ss', 'u'], UnInhibit: ['u', ''] } });
  }
  await promisify(bus.requestName.bind(bus))(SCREEN_SAVER, 0);

  const players = async () => (await promisify(bus.listNames.bind(bus))()).filter((name) => name.startsWith(MPRIS));
  const call = (destination, details) => invoke({ destination, path: '/org/mpris/MediaPlayer2', ...details }).catch(() => undefined);
  const askStatus = { interface: 'org.freedesktop.DBus.Properties', member: 'Get', signature: 'ss', body: [`${MPRIS}.Player`, 'PlaybackStatus'] };
  return {
    screenHolds: () => [...holds.values()],
    /** `Playing`, `Paused` or `Stopped`, for each player that the desktop knows of. */
    mediaStates: async () => Promise.all((await players()).map(async (name) => (await call(name, askStatus))?.[1][0])),
    /** `key` is a method of MPRIS, such as `Pause`. */
    pressMediaKey: async (key) => Promise.all((await players()).map((name) => call(name, { interface: `${MPRIS}.Player`, member: key }))),
    leave: () => bus.connection.on('error', () => {}).end(),
  };
}
