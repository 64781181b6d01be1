// Asks one question at a time and counts the votes.
const form = document.querySelector('form');
const list = document.querySelector('ul');

function showTally(votes) {
  const total = votes.reduce((sum, count) => sum + count, 0);
  votes.forEach((count, index) => {
    list.children[index].querySelector('progress').value = count / total;
    list.children[index].querySelector('output').value = count;
  });
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  const answers = form.elements.answers.value.split('\n').filter((answer) => answer.trim() !== '');
  const votes = answers.map(() => 0);
  document.querySelector('h2').textContent = form.elements.question.value;
  list.replaceChildren();
  answers.forEach((answer, index) => {
    const row = document.querySelector('template').content.cloneNode(true);
    const button = row.querySelector('button');
    button.textContent = answer;
    button.addEventListener('click', () => {
      votes[index] += 1;
      showTally(votes);
    });
    list.append(row);
  });
});
