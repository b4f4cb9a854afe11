import type { Command } from 'commander';

export function addConfigCommand(program: Command): void {
  program
    .command('config')
    .description('work with the configuration file')
    .command('check')
    .description('check a configuration file for errors')
    .argument('[file]', 'the file to check (default: $VSYNCD_CONFIG, then /etc/vsyncd/vsyncd.toml)')
    .option('--config <file>', 'another way to name the file, as for "vsyncd serve"')
    .action(async (file: string | undefined, options: { config?: string }) => {
      const { checkSettings } = await import('../config/load.js');
      console.log(checkSettings(file ?? options.config).verdict);
    });
}
