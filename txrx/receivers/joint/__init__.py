"""Receivers that treat each group of non-orthogonal streams jointly: MAP, MMSE-PIC and EP."""
