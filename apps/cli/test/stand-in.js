// A service for the supervisor to run: node stand-in.js NAME BEHAVIOUR. It notes each step of its life in $JOURNAL.
import { appendFileSync, existsSync } from 'node:fs';

const [name, behaviour] = process.argv.slice(2);
const note = (step) => appendFileSync(process.env.JOURNAL, `${name} ${step}\n`);

process.on('disconnect', () => process.exit());
process.on('SIGINT', () => {
  note('stopping');
  if (behaviour !== 'stubborn') process.exit();
});
console.log(`${name} says hello`);

if (behaviour === 'refused') {
  process.send({ failed: 'its port is taken' }, () => process.exit(1));
} else if (existsSync(`${process.env.JOURNAL}.broken`)) {
  process.exit(3);
} else if (behaviour !== 'silent') {
  note('started');
  process.send({ started: true });
}
