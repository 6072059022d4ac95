/** npx passes on the Ctrl-C that the terminal has sent already, so only a later one is a second. */
const ECHO_MS = 500;
const ENDING = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];

/** Aborts on a signal to end. A second signal ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const heard = (): void => {
    controller.abort();
    setTimeout(() => ENDING.forEach((name) => process.off(name, heard)), ECHO_MS).unref();
  };
  for (const name of ENDING) process.on(name, heard);
  return controller.signal;
}
