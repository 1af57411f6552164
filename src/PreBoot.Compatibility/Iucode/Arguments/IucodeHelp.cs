namespace PreBoot.Compatibility;

internal static class IucodeHelp
{
    public const string Usage = """
        Usage: iucode_tool [-qvlLShV] [-t TYPE] [-s FILTER] [-k[DEVICE]] [-K[DIR]] [-w FILE] [-W DIR]
                           [--LONG-OPTION]... [[-tTYPE] FILE|DIR|-]...
        """;

    public const string Full = $"""
        Usage: iucode_tool [OPTION]... [[-tTYPE] FILE|DIR|-]...
        Lists, selects and repacks Intel microcode. This is PreBoot's stand-in for iucode_tool 2.3.1.

        Reading:
          -t TYPE                   how to read the inputs that follow: b binary, d .dat text, r search
                                    any binary data, a by suffix (the default; standard input is text)
              --strict-checks       refuse odd sizes and dates, and two contents for one revision (default)
              --no-strict-checks    accept them
              --ignore-broken       pass over what is damaged or cannot be read
              --no-ignore-broken    stop there (default)

        Selecting (everything, unless -s or -S names something):
          -s [!]SIGNATURE[,[MASK][,[lt:|eq:|gt:]REVISION]]
                                    select, or with ! deselect; a later -s overrides an earlier one
          -s !                      select only what another -s or -S names
          -S, --scan-system[=MODE]  select for this system's processors. MODE is auto, fast (0, 1: every
                                    stepping of one processor) or exact (2: ask every processor)
              --date-after=YYYY-MM-DD, --date-before=YYYY-MM-DD
                                    select by the date in the header; the day itself is left out
              --loose-date-filtering
                                    where one revision is within the dates, consider the others too
              --strict-date-filtering
                                    do not (default)
              --downgrade           prefer the input given last, even if its revision is lower
              --no-downgrade        prefer the highest revision (default)

        Listing:
          -l, --list                list the selection
          -L, --list-all            list every signature as it is read

        Writing the selection:
          -w, --write-to=FILE       as one binary bundle
              --write-earlyfw=FILE  as an archive to put in front of an initramfs
              --mini-earlyfw        leave folders and padding out of that archive
              --normal-earlyfw      keep them (default)
          -K, --write-firmware[=DIR]
                                    under the kernel's ff-mm-ss names (default /lib/firmware/intel-ucode)
          -W, --write-named-to=DIR  one file for each signature, mask and revision
              --write-all-named-to=DIR
                                    the same, for all that was read
          -k, --kernel[=DEVICE]     to the kernel's old upload device (default /dev/cpu/microcode)
              --overwrite           replace files and symbolic links that are in the way
              --no-overwrite        stop at them (default)

        Other:
        {SystemChoice.Help}
          -q, --quiet               print only errors and listings
          -v, --verbose             print more; give it twice for more still
          -h, -?, --help            print this text
              --usage               print a short form of it
          -V, --version             print the version

        Examples:
          preboot iucode-tool -l /lib/firmware/intel-ucode
          preboot iucode-tool -s 0x50654 --write-earlyfw=early.cpio /lib/firmware/intel-ucode
          preboot iucode-tool -L -tr early.cpio

        Exit status: 0 good, 1 bad usage, 2 any other failure.
        """;

    // Scripts read the first line.
    public static string Version => $"iucode_tool 2.3.1\n{CompatibleTool.Credit}";
}
