import { addon } from '../../../os/addon.js';
import { cardPaths, explainProblem, findCardNode, openCard } from './card-node.js';
import { type CardDescription, CardReader, noVblankProblem } from './card-reader.js';

export interface CardsDescription {
  readonly cards: readonly CardDescription[];
  readonly problems: readonly string[];
}

/** Reads every card, or just `device`, once, and leaves none open. */
export function describeCards(device?: string): CardsDescription {
  const cards: CardDescription[] = [];
  const problems = new Set<string>();
  const attempt = (path: string, action: () => void): void => {
    try {
      action();
    } catch (error) {
      problems.add(explainProblem(path, error));
    }
  };
  attempt('/dev/dri', () => {
    for (const path of cardPaths(device)) attempt(path, () => cards.push(describeCard(path)));
  });
  return { cards, problems: [...problems, ...cards.filter((card) => !card.hasVblank).map(noVblankProblem)] };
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
