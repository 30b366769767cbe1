#!/usr/bin/env python3
"""Fine-tunes GPT-2 on a text file, and writes a folder for `occ -m FOLDER`."""

import argparse
import random
import time
from collections.abc import Iterator
from pathlib import Path

import torch
from transformers import AutoTokenizer, GPT2LMHeadModel

WARM_UP = 0.05  # the share of the run in which the learning rate rises


def windows(tokens: list[int], start: int, length: int) -> Iterator[torch.Tensor]:
    """Yields shuffled windows for ever. Each opens with `start`, as occ's windows do."""
    rng = random.Random(0)
    while True:
        offset = rng.randrange(min(length, max(1, len(tokens) - length)))
        places = list(range(offset, max(offset + 1, len(tokens) - length), length - 1))
        rng.shuffle(places)
        for place in places:
            yield torch.tensor([[start, *tokens[place : place + length - 1]]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="a UTF-8 sample of the text to compress")
    parser.add_argument("folder", type=Path, help="where to write the checkpoint")
    parser.add_argument("--base", default="openai-community/gpt2", help="a hub name or a folder")
    parser.add_argument("--minutes", type=float, default=50, help="stop after this long")
    parser.add_argument("--epochs", type=float, default=2, help="or after this many passes")
    parser.add_argument("--rate", type=float, default=1.5e-4, help="the peak learning rate")
    args = parser.parse_args()
    if args.minutes <= 0 or args.epochs <= 0:
        parser.error("--minutes and --epochs must be above 0")
    try:
        text = args.text.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        parser.error(f"cannot read {args.text} as UTF-8: {error}")
    if not text:
        parser.error(f"{args.text} is empty")

    tokenizer = AutoTokenizer.from_pretrained(args.base)
    tokens = tokenizer(text, verbose=False)["input_ids"]
    device = "cuda" if torch.cuda.is_available() else "cpu"
    # Dropout stays off: a pass or two does not overfit, and it is slow on a CPU.
    model = GPT2LMHeadModel.from_pretrained(args.base)
    torch.nn.Module.to(model, device)
    optimizer = torch.optim.AdamW(model.parameters(), betas=(0.9, 0.95), fused=True)

    began, seen = time.monotonic(), 0
    for window in windows(tokens, tokenizer.eos_token_id, model.config.n_positions):
        minutes = (time.monotonic() - began) / 60
        done = max(minutes / args.minutes, seen / (args.epochs * len(tokens)))
        if done >= 1:
            break
        for group in optimizer.param_groups:
            group["lr"] = args.rate * min(0.1 + done / WARM_UP, 1 - done)
        batch = window.to(device)
        loss = model(batch, labels=batch, use_cache=False).loss
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimizer.step()
        optimizer.zero_grad()
        seen += batch.numel()
        print(f"{minutes:5.1f} min  {seen} tokens  {loss.item():.3f} nats/token", flush=True)

    model.save_pretrained(args.folder)
    tokenizer.save_pretrained(args.folder)


if __name__ == "__main__":
    main()
