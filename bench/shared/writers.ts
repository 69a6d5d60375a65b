/** Makes up ordinary text, piece by piece. None of it is a secret, but it has the near misses of real text. */
export type Writer = (dice: Dice) => string;

/** A seeded source of choices (a 32-bit linear congruential generator). */
export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1);
  }

  below(limit: number): number {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.#state / 2 ** 32) * limit);
  }

  pick<Item>(items: ArrayLike<Item>): Item {
    return items[this.below(items.length)];
  }

  several(count: number, make: () => string, separator: string): string {
    return Array.from({ length: count }, make).join(separator);
  }
}

const words = (text: string) => text.trim().split(/\s+/);

const COMMON = words('the of and to a in that is for it with as was on be by at this from or an we my not');
const ENGLISH = words(`
  account after agreed already answer asked bank because before between board budget change city closed company
  customer data date decided delivery design different draft driver during early every expected factory figures
  following garden government growth handle history important invoice kitchen laws letter market medical meeting
  middle month morning network number office order passed people planning price problem product project quarter
  question reason release report research review river schedule school season second service several shipping
  should social station summer supplier support system team through together travel update village warehouse
  weather window without would year`);
const NAMES = words('user order item total price cache index result config request buffer status row count');
const SCRIPTS = [
  {
    space: ' ',
    stop: '. ',
    words: words('отчёт заказ встреча склад цена город неделя команда и в на что для'),
  },
  { space: '', stop: '。', words: words('报告 订单 会议 仓库 价格 城市 本周 团队 的 和 已经 需要 我们') },
  { space: '', stop: '。', words: words('報告 注文 会議 倉庫 は を に です ました チーム データ ください') },
  { space: ' ', stop: '. ', words: words('تقرير طلب اجتماع مستودع سعر مدينة أسبوع فريق في من على') },
  { space: ' ', stop: '। ', words: words('रिपोर्ट आदेश बैठक गोदाम कीमत शहर सप्ताह टीम और में के है') },
];

const capital = (word: string) => word[0].toUpperCase() + word.slice(1);
const twoDigits = (dice: Dice, most: number) => String(1 + dice.below(most)).padStart(2, '0');
const phrase = (dice: Dice, length: number) =>
  dice.several(length, () => dice.pick(dice.below(5) < 2 ? COMMON : ENGLISH), ' ');

export const prose: Writer = (dice) => {
  const ending = dice.pick(['', '', '', ` in ${1990 + dice.below(40)}`, `, up ${dice.below(90)}%`]);
  return `${capital(phrase(dice, 6 + dice.below(12)))}${ending}.${dice.pick('    \n')}`;
};

export const record: Writer = (dice) => {
  const hex = (length: number) => dice.several(length, () => dice.pick('0123456789abcdef'), '');
  return JSON.stringify({
    id: dice.below(1_000_000),
    ...(dice.below(4) === 0 && { ref: [8, 4, 4, 4, 12].map(hex).join('-') }),
    title: phrase(dice, 3),
    price: dice.below(100_000) / 100,
    created_at: `2026-${twoDigits(dice, 12)}-${twoDigits(dice, 28)}T${twoDigits(dice, 23)}:${twoDigits(dice, 59)}:00Z`,
    tags: [dice.pick(ENGLISH), dice.pick(ENGLISH)],
    note: `${phrase(dice, 6)}${dice.pick(['', '', '', '\n"as agreed"'])}`,
    active: dice.below(2) === 0,
  });
};

export const code: Writer = (dice) => {
  const name = (parts: number) =>
    dice.pick(NAMES) + dice.several(parts - 1, () => capital(dice.pick(NAMES)), '');
  const [list, item, sum] = [name(2), name(1), name(2)];
  return `// ${capital(phrase(dice, 7))}.
export async function ${name(2 + dice.below(4))}(${list}, options = {}) {
  let ${sum} = ${dice.below(5000)};
  for (const ${item} of ${list}.filter((entry) => entry.${name(2)} !== null)) {
    ${sum} += await load('./${name(1)}/${name(1)}.json', ${item}[${dice.below(10)}] * 0.${dice.below(100)});
  }
  return { ${sum}, MAX_${name(1).toUpperCase()}: 0x${dice.below(65_536).toString(16)} };
}
`;
};

export const nonLatin: Writer = (dice) => {
  const script = dice.pick(SCRIPTS);
  const number = dice.below(5) === 0 ? ` ${dice.below(3000)}` : '';
  return dice.several(6 + dice.below(10), () => dice.pick(script.words), script.space) + number + script.stop;
};
