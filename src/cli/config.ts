import type { Command } from 'commander';

export function addConfigCommand(program: Command): void {
  program
    .command('config')
    .description('work with the configuration file')
    .command('check')
    .description('say what is wrong with a configuration file, if anything is')
    .argument('[file]', 'the file (default: $VSYNCD_CONFIG, then /etc/vsyncd/vsyncd.toml)')
    .option('--config <file>', 'the same, as serve takes it')
    .action(async (file: string | undefined, options: { config?: string }) => {
      const { checkSettings } = await import('../config/load.js');
      console.log(checkSettings(file ?? options.config).verdict);
    });
}
