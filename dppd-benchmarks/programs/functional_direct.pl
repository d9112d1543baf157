% The object program of functional.bm, in Prolog: the squares of the primes up to N, modulo M, sorted.

sorted_squares(N, M, Sorted) :-
    primes(2, N, Primes),
    squares(Primes, M, Squares),
    insertion_sort(Squares, Sorted).

primes(From, To, Primes) :-
    (   From > To
    ->  Primes = []
    ;   Next is From + 1,
        (   prime(From, 2)
        ->  Primes = [From|Rest],
            primes(Next, To, Rest)
        ;   primes(Next, To, Primes)
        )
    ).

prime(N, Divisor) :-
    (   Divisor * Divisor > N
    ->  true
    ;   N mod Divisor =\= 0,
        Next is Divisor + 1,
        prime(N, Next)
    ).

squares([], _, []).
squares([X|Xs], M, [Y|Ys]) :-
    Y is X * X mod M,
    squares(Xs, M, Ys).

insertion_sort([], []).
insertion_sort([X|Xs], Sorted) :-
    insertion_sort(Xs, Rest),
    insert(Rest, X, Sorted).

insert([], X, [X]).
insert([Y|Ys], X, Sorted) :-
    (   X =< Y
    ->  Sorted = [X, Y|Ys]
    ;   Sorted = [Y|Rest],
        insert(Ys, X, Rest)
    ).
