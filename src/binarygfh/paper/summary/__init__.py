"""The paper's statements, each beside what a run measured."""
