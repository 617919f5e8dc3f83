"""The paper's two experiments. docs/reproduction.md says where ours differ."""
