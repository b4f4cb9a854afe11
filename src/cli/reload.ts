import type { Command } from 'commander';
import { printable } from '../base/printable.js';
import { socketOption } from './options.js';

export function addReloadCommand(program: Command): void {
  program
    .command('reload')
    .description('make the daemon read its configuration again, and wait for the result')
    .addOption(socketOption())
    .action(async ({ socket }: { socket?: string }) => {
      const { Channel } = await import('../client/channel.js');
      const { channel, result } = await Channel.open(socket, 'reload', {});
      channel.close();
      console.log(printable(result.message));
    });
}
