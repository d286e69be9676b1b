// Scores the form. A group is one question, or several that are dependent. Its logs give each
// class's log probability of every combination of answers, with "" for a question not answered.
"use strict";

const model = JSON.parse(document.getElementById("model").textContent);
const form = document.querySelector("form");
const questions = [...form.querySelectorAll("fieldset")];
const classRows = [...document.querySelectorAll(".class")];
const LEAST_INFORMATION = 1e-12; // below this, two questions are tied

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const entropy = (shares) => -sum(shares.map((share) => (share > 0 ? share * Math.log(share) : 0)));

// The log probability of each class together with these answers.
function logJoint(answers) {
  const logs = model.weights.map(Math.log);
  for (const group of model.groups) {
    const line = group.logs[group.members.map((member) => answers[member]).join(",")];
    if (line) line.forEach((value, g) => (logs[g] += value));
  }
  return logs;
}

function softmax(logs) {
  const top = Math.max(...logs);
  const masses = logs.map((value) => Math.exp(value - top));
  return masses.map((mass) => mass / sum(masses));
}

// How far the answer to one more question is expected to lower the entropy of the class.
function information(answers, question) {
  const now = logJoint(answers);
  const shares = softmax(now);
  let expected = 0;
  for (const input of questions[question].querySelectorAll('input:not([value=""])')) {
    const then = logJoint(answers.map((answer, k) => (k === question ? input.value : answer)));
    const chance = sum(shares.map((share, g) => share * Math.exp(then[g] - now[g])));
    expected += chance * entropy(softmax(then));
  }
  return entropy(shares) - expected;
}

// The open question that tells most for its cost, or -1 if none is open.
function nextQuestion(answers, checked) {
  let best = -1;
  let most = -Infinity;
  checked.forEach((input, question) => {
    if (input) return;
    const worth = information(answers, question) / model.costs[question];
    if (worth > most + LEAST_INFORMATION) [best, most] = [question, worth];
  });
  return best;
}

// No class is ever certain or impossible, so neither 100% nor 0% is shown.
function percent(share) {
  if (share < 0.005) return "<1%";
  return share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;
}

function update() {
  const checked = questions.map((question) => question.querySelector(":checked"));
  const answers = checked.map((input) => (input ? input.value : ""));
  const shares = softmax(logJoint(answers));
  const likeliest = shares.indexOf(Math.max(...shares));
  const answered = answers.filter((answer) => answer !== "").length;
  classRows.forEach((row, g) => {
    row.dataset.probability = shares[g];
    row.classList.toggle("likeliest", answered > 0 && g === likeliest);
    row.querySelector(".bar span").style.width = `${100 * shares[g]}%`;
    row.querySelector(".probability").textContent = percent(shares[g]);
  });

  const next = nextQuestion(answers, checked);
  questions.forEach((question, k) => question.classList.toggle("next", k === next));
  let status = "Nothing is answered, so these are the sizes of the classes.";
  if (answered > 0) {
    const title = classRows[likeliest].querySelector("bdi").textContent;
    status = `${answered} of ${questions.length} answered. Likeliest: ${title}, ${percent(shares[likeliest])}.`;
  }
  if (next >= 0) status += ` Ask question ${next + 1} next.`;
  document.getElementById("status").textContent = status;
}

function startAgain() {
  form.reset();
  update();
}

form.addEventListener("change", update);
form.addEventListener("submit", (event) => event.preventDefault());
document.getElementById("again").addEventListener("click", () => {
  startAgain();
  form.querySelector("input").focus();
});
// A browser may bring a page back with the last case's answers.
window.addEventListener("pageshow", startAgain);
update();
