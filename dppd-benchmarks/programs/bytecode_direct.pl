% The object program of bytecode.bm, in Prolog: the total length of the Collatz sequences that
% start at the numbers up to N that are coprime to M.

collatz_total(N, M, Total) :-
    total(1, N, M, 0, Total).

total(I, N, M, SoFar, Total) :-
    (   I > N
    ->  Total = SoFar
    ;   gcd(I, M, Divisor),
        (   Divisor =:= 1
        ->  collatz(I, SoFar, More)
        ;   More = SoFar
        ),
        Next is I + 1,
        total(Next, N, M, More, Total)
    ).

gcd(A, B, Divisor) :-
    (   B =:= 0
    ->  Divisor = A
    ;   Rest is A mod B,
        gcd(B, Rest, Divisor)
    ).

collatz(X, Steps0, Steps) :-
    (   X =:= 1
    ->  Steps = Steps0
    ;   Steps1 is Steps0 + 1,
        (   X mod 2 =:= 0
        ->  Y is X // 2
        ;   Y is X * 3 + 1
        ),
        collatz(Y, Steps1, Steps)
    ).
