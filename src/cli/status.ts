import type { Command } from 'commander';
import { exitWhenOutputCloses, socketOption } from './options.js';

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description("show the daemon's displays, the health of their screens, and its clients")
    .addOption(socketOption())
    .option('--json', 'print the status as JSON')
    .action(async ({ socket, json }: { socket?: string; json?: boolean }) => {
      const { Controller } = await import('../client/controller.js');
      const { statusText } = await import('./status-text.js');
      const controller = await Controller.connect({ socket });
      const status = await controller.status();
      controller.close();
      exitWhenOutputCloses();
      process.stdout.write(`${json ? JSON.stringify(status) : statusText(status)}\n`);
    });
}
