% Modular powers by repeated squaring.

power(Exponent, Modulus, Base, Result) :-
    (   Exponent =:= 0
    ->  Result = 1
    ;   Half is Exponent // 2,
        power(Half, Modulus, Base, Root),
        (   Exponent mod 2 =:= 0
        ->  Result is Root * Root mod Modulus
        ;   Result is Root * Root * Base mod Modulus
        )
    ).
