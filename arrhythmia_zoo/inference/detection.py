"""To be deleted once training/finetune.py takes this name from its new home."""

from arrhythmia_zoo.preprocessing.inputs import check_rate as check_rate
