namespace PreBoot.Images;

/// <summary>
/// The two variants differ in how far back a match may reach. Each value is the width of the count of position codes.
/// </summary>
internal enum EfiCompression
{
    Standard = 4,
    Tiano = 5,
}

/// <summary>
/// The UEFI specification's "Compression Algorithm Specification": LZ77, in blocks that each begin with their Huffman codes.
/// </summary>
internal sealed class EfiDecoder
{
    private const int BlockSizeBits = 16;

    // The "extra set" encodes the code lengths of the "char and length set".
    private const int ExtraSymbols = 19, ExtraCountBits = 5, ExtraZerosAfter = 3;
    private const int CharSymbols = 510, CharCountBits = 9;
    private const int PositionSymbols = 31;
    private const int Literals = 256, MinMatch = 3;

    /// <summary>
    /// A compressor ends a block when a buffer of some KiB is full. A run of tiny blocks would cost much time for few bytes.
    /// </summary>
    private const int MinAverageBlock = 256, SpareBlocks = 16;

    private readonly ReadOnlyMemory<byte> input;
    private long bitPosition;

    private EfiDecoder(ReadOnlyMemory<byte> input) => this.input = input;

    /// <summary>Fills the output. False if the input is not a stream of that variant and size.</summary>
    public static bool TryDecode(ReadOnlyMemory<byte> input, Span<byte> output, EfiCompression variant)
    {
        var decoder = new EfiDecoder(input);
        try
        {
            int written = 0;
            for (int blocks = 0; written < output.Length; blocks++)
            {
                Require(blocks <= SpareBlocks + (written / MinAverageBlock));
                written = decoder.DecodeBlock(output, written, variant);
            }

            return true;
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }

    private static void Require(bool isValid)
    {
        if (!isValid)
        {
            throw new InvalidDataException();
        }
    }

    private int DecodeBlock(Span<byte> output, int written, EfiCompression variant)
    {
        // The count is kept in 16 bits, where 65,536 is 0.
        int symbols = (ushort)(ReadBits(BlockSizeBits) - 1) + 1;
        HuffmanCode extra = ReadSmallCode(ExtraSymbols, ExtraCountBits, ExtraZerosAfter);
        HuffmanCode chars = ReadCharCode(extra);
        HuffmanCode positions = ReadSmallCode(PositionSymbols, (int)variant, zerosAfter: null);
        for (; symbols > 0 && written < output.Length; symbols--)
        {
            int symbol = chars.Read(this);
            if (symbol < Literals)
            {
                output[written++] = (byte)symbol;
                continue;
            }

            int length = Math.Min(symbol - Literals + MinMatch, output.Length - written);
            int distance = ReadPosition(positions) + 1;
            Require(distance <= written);

            // A match may overlap what it writes, so it goes a byte at a time.
            for (int end = written + length; written < end; written++)
            {
                output[written] = output[written - distance];
            }
        }

        return written;
    }

    /// <summary>The symbol is the position's width in bits. All bits but the highest follow it.</summary>
    private int ReadPosition(HuffmanCode positions)
    {
        int width = positions.Read(this);
        return width <= 1 ? width : (1 << (width - 1)) + ReadBits(width - 1);
    }

    private HuffmanCode ReadSmallCode(int symbols, int countBits, int? zerosAfter)
    {
        const int LengthBits = 3, LongLength = 7, ZeroRunBits = 2;
        int count = ReadBits(countBits);
        if (count == 0)
        {
            return HuffmanCode.OfOne(ReadBits(countBits), symbols);
        }

        Require(count <= symbols);
        Span<byte> lengths = stackalloc byte[symbols];
        for (int index = 0; index < count;)
        {
            // From 7 on, each further 1 bit adds one.
            int length = ReadBits(LengthBits);
            while (length >= LongLength && ReadBits(1) == 1)
            {
                Require(++length <= HuffmanCode.MaxLength);
            }

            lengths[index++] = (byte)length;
            index += index == zerosAfter ? ReadBits(ZeroRunBits) : 0;
        }

        return HuffmanCode.Of(lengths);
    }

    private HuffmanCode ReadCharCode(HuffmanCode extra)
    {
        int count = ReadBits(CharCountBits);
        if (count == 0)
        {
            return HuffmanCode.OfOne(ReadBits(CharCountBits), CharSymbols);
        }

        Require(count <= CharSymbols);
        Span<byte> lengths = stackalloc byte[CharSymbols];
        for (int index = 0; index < count;)
        {
            // The first three symbols stand for runs of unused characters: of 1, of 3 to 18, and of 20 or more.
            int symbol = extra.Read(this);
            lengths[index] = (byte)Math.Max(symbol - 2, 0);
            index += symbol switch
            {
                1 => ReadBits(4) + 3,
                2 => ReadBits(CharCountBits) + 20,
                _ => 1,
            };
        }

        return HuffmanCode.Of(lengths);
    }

    /// <summary>The highest bit comes first.</summary>
    private int ReadBits(int count)
    {
        ReadOnlySpan<byte> bytes = input.Span;
        Require(bitPosition + count <= bytes.Length * 8L);
        int value = 0;
        for (; count > 0; count--, bitPosition++)
        {
            value = (value << 1) | ((bytes[(int)(bitPosition >> 3)] >> (7 - (int)(bitPosition & 7))) & 1);
        }

        return value;
    }

    /// <summary>A canonical code: shorter words come first, and words of one length follow the order of their symbols.</summary>
    private sealed class HuffmanCode(int[] wordsOfLength, int[] symbolsByWord)
    {
        public const int MaxLength = 16;

        /// <summary>A block that uses a single symbol spends no bits on it.</summary>
        public static HuffmanCode OfOne(int symbol, int symbols)
        {
            Require(symbol < symbols);
            return new([1], [symbol]);
        }

        public static HuffmanCode Of(ReadOnlySpan<byte> lengths)
        {
            int[] wordsOfLength = new int[MaxLength + 1];
            List<int> symbols = [];
            int covered = 0;
            for (int length = 1; length <= MaxLength; length++)
            {
                for (int symbol = 0; symbol < lengths.Length; symbol++)
                {
                    if (lengths[symbol] == length)
                    {
                        symbols.Add(symbol);
                        wordsOfLength[length]++;
                        covered += 1 << (MaxLength - length);
                    }
                }
            }

            // Every string of bits must begin with exactly one word.
            Require(covered == 1 << MaxLength);
            return new(wordsOfLength, [.. symbols]);
        }

        public int Read(EfiDecoder decoder)
        {
            // The rank counts from the first word of the present length.
            int rank = 0, shorterWords = 0;
            for (int length = 0; rank >= wordsOfLength[length]; length++)
            {
                shorterWords += wordsOfLength[length];
                rank = ((rank - wordsOfLength[length]) << 1) | decoder.ReadBits(1);
            }

            return symbolsByWord[shorterWords + rank];
        }
    }
}
