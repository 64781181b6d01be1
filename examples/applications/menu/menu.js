// What a voice menu would read out, as pages to tap through.
const MENU = {
  title: 'Bicycle workshop',
  text: 'This is a sample menu. What is your call about?',
  choices: [
    {
      title: 'Repairs',
      text: 'Choose a repair to see how long it takes.',
      choices: [
        { title: 'Puncture', text: 'About twenty minutes, while you wait.' },
        { title: 'Brakes and gears', text: 'Ready the same day if you come before noon.' },
        { title: 'Full service', text: 'Two working days.' },
      ],
    },
    { title: 'Opening hours', text: 'Monday to Friday from 8 to 18, Saturday from 9 to 13.' },
    { title: 'Something else', text: 'Stay on the line and tell us.' },
  ],
};

const back = document.getElementById('back');

function show(trail) {
  const { title, text, choices = [] } = trail[trail.length - 1];
  document.querySelector('h1').textContent = title;
  document.querySelector('p').textContent = text;
  const buttons = choices.map((choice) =>
    Object.assign(document.createElement('button'), {
      textContent: choice.title,
      onclick: () => show([...trail, choice]),
    }),
  );
  document.getElementById('choices').replaceChildren(...buttons);
  back.hidden = trail.length === 1;
  back.onclick = () => show(trail.slice(0, -1));
}

show([MENU]);
