% Takes elements from two lists in turn. The recursive call swaps the known list and the unknown one.

weave([], Rest, Rest).
weave([A|As], Bs, [A|Cs]) :- weave(Bs, As, Cs).
