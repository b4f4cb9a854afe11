import { addon } from '../../../os/addon.js';
import { CARD_FOLDER, cardPaths, findCardNode } from './card-node.js';
import { CardProblems } from './card-problems.js';
import { type CardDescription, CardReader, noVblankProblem } from './card-reader.js';
import { openCard } from './open-card.js';

export interface CardsDescription {
  readonly cards: readonly CardDescription[];
  readonly problems: readonly string[];
}

/** Reads every card, or just `device`, once, and leaves none open. */
export function describeCards(device?: string): CardsDescription {
  const problems = new CardProblems();
  const paths = problems.attempt(CARD_FOLDER, () => cardPaths(device)).flat();
  const cards = paths.flatMap((path) => problems.attempt(path, () => describeCard(path)));
  const withoutVblank = cards.filter((card) => !card.hasVblank);
  return { cards, problems: [...problems.list(cards.length > 0), ...withoutVblank.map(noVblankProblem)] };
}

function describeCard(path: string): CardDescription {
  const node = findCardNode(path);
  const reader = new CardReader(path);
  const fd = openCard(node);
  try {
    return reader.read(fd);
  } finally {
    addon().close(fd);
  }
}
