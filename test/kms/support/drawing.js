import { spawn } from 'node:child_process';

export const nowS = () => performance.now() / 1000;

/** A program that prints a line for each frame. */
export function startDrawing(t, [command, ...args], env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] });
  t.after(() => child.kill('SIGKILL'));
  const framesS = [];
  child.stdout.on('data', (bytes) => framesS.push(...(`${bytes}`.match(/\n/g) ?? []).map(nowS)));
  const rateSince = (startS) => {
    const timesS = framesS.filter((timeS) => timeS > startS);
    return (timesS.length - 1) / (timesS.at(-1) - timesS[0]);
  };
  return { child, framesS, rateSince };
}
