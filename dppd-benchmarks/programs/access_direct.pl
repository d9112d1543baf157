% The policy of access.bm, in Prolog.

decide(Role, Unit, Level, Action, Kind, Owner, Secrecy, Amount, Hour, Network, Decision) :-
    (   \+ forbidden(Role, Level, Action, Secrecy, Hour, Network),
        allowed(Kind, Role, Unit, Level, Action, Owner, Amount, Hour, Network)
    ->  Decision = permit
    ;   Decision = deny
    ).

forbidden(_, Level, _, Secrecy, _, _) :-
    Secrecy > Level.
forbidden(Role, _, Action, _, Hour, Network) :-
    changes(Action),
    \+ office_hours(Hour),
    \+ trusted(Network),
    Role \== director.

allowed(document, Role, Unit, _, Action, Owner, _, _, _) :-
    (   Action == read
    ->  ( Role == auditor -> true ; Unit == Owner, staff(Role) )
    ;   Action == write
    ->  Unit == Owner, staff(Role)
    ;   Action == delete, Unit == Owner, manager(Role)
    ).
allowed(payment, Role, Unit, Level, Action, Owner, Amount, _, _) :-
    (   Action == read
    ->  ( Role == auditor -> true ; accountant(Role) )
    ;   Action == approve,
        (   Role == director
        ->  true
        ;   Unit \== Owner, accountant(Role), Amount =< Level * 5000
        )
    ).
allowed(server, Role, Unit, _, _, Owner, _, Hour, Network) :-
    engineer(Role),
    (   trusted(Network)
    ->  ( office_hours(Hour) -> true ; Unit == Owner )
    ;   office_hours(Hour), Unit == Owner
    ).

changes(write).
changes(delete).
changes(approve).

trusted(office).
trusted(vpn).

office_hours(Hour) :-
    Hour >= 8,
    Hour =< 18.

staff(staff).
staff(engineer).
staff(accountant).
staff(manager).
staff(director).

manager(manager).
manager(director).

accountant(accountant).
accountant(director).

engineer(engineer).
