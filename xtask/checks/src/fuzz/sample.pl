#!/usr/bin/env swipl
:- module(sample, [sample/2, op(700, xfx, ===>)]).
:- use_module(library(lists)).
:- op(200, xfy, [and, or]).
:- set_prolog_flag(double_quotes, codes).
:- dynamic seen/1, tally/2.
:- discontiguous item/1.
:- table path/2.
:- initialization(true).

/* Every sort of token,
   and every sort of clause. */
sample(Xs, R) :- phrase(words(Ws), Xs), item(I), sign(I, S), path(a, P), R = {Ws, S, P}.
words([W|Ws]) --> [W], { \+ seen(W) }, !, ( "," | [] ), words(Ws).
words([]), [end] --> call(rest), \+ [_].
rest(S, S).
:- if(current_prolog_flag(bounded, false)).
item(123456789012345678901234567890).
:- elif(fail).
item(0x1F + 0o7 * 0b1 - 36'z).
:- else.
item(1_000).
:- endif.
item([0'a, 0'\n, 0''', -1, - 1, 1.5e-7, 1.0Inf|_]).
item(f('it''s\x41\\u00e9', "tëxt\
", `back`, [], '[]', {}, :-, (a, b))).
item(a and b or c ===> - - x ** 2).
sign(N, S), integer(N) => S is sign(N) << 2 /\ 7.
sign(_, S) => S = none.
path(X, Y) :- member(X-Y, [a-b, b-a]) ; sample:path(Y, X) *-> true ; bagof(Z, W^tally(Z, W), Y).
