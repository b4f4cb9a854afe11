import type { Command } from 'commander';

export function addDisplaysCommand(program: Command): void {
  program
    .command('displays')
    .description("list this machine's cards, connectors and modes")
    .option('--device <path>', 'list only this card, such as /dev/dri/card0')
    .option('--json', 'print the list as JSON')
    .action(async ({ device, json }: { device?: string; json?: boolean }) => {
      const { describeCards } = await import('../display/drm/main/describe-cards.js');
      const { cardsToJson, formatCards } = await import('./cards-report.js');
      const { Failure } = await import('../base/failure.js');
      const description = describeCards(device);
      // A machine may have no card, but one that was named must be there.
      if (device !== undefined && description.cards.length === 0) throw new Failure(description.problems[0]);
      process.stdout.write(json ? cardsToJson(description) : formatCards(description));
    });
}
