      * Out of date on purpose: the ledger has a wider AMOUNT now.
       01  LEDGER-ENTRY.
           05  ENTRY-ID              PIC 9(10).
           05  POSTED-ON             PIC 9(8)        COMP-3.
           05  ACCOUNT.
               10  BRANCH            PIC 9(4)        COMP.
               10  ACCOUNT-NO        PIC X(10).
           05  ENTRY-STATE           PIC X.
               88  POSTED            VALUE 'P'.
               88  PENDING           VALUE 'N'.
               88  REVERSED-OUT      VALUE 'R'.
           05  CCY                   PIC X(3).
           05  AMOUNT                PIC S9(9)V99    COMP-3.
           05  FX-RATE               PIC 9(3)V9(6)   COMP-3.
           05  TAX                   PIC S9(5)V99.
           05  PAYEE                 PIC X(26).
           05  FILLER                PIC X(4).
